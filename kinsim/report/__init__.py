"""Plots, family trees and the HTML report."""
