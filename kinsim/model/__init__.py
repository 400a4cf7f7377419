"""The model, its agents, behaviours and starting populations."""

import warnings

# In a notebook, importing Mesa warns about a progress widget that kinsim does not use.
warnings.filterwarnings("ignore", "IProgress not found", module="tqdm")
