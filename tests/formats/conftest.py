from pathlib import Path

import pytest

REAL = Path(__file__).parents[3] / "shared" / "data" / "real"


@pytest.fixture
def real():
    if not REAL.is_dir():
        pytest.skip("the HMD, HFD, WHO, UN and SOCSIM downloads are not beside the checkout")
    return REAL


@pytest.fixture
def saved(tmp_path):
    """Saves text, bytes, or rows as a workbook (a dict of them for several sheets)."""

    def save(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
            return path
        from openpyxl import Workbook

        book = Workbook()
        book.remove(book.active)
        for title, rows in (content if isinstance(content, dict) else {"Sheet": content}).items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(list(row))
        book.save(path := path.with_suffix(".xlsx"))
        return path

    return save
