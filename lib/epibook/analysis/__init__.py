"""One module for each analysis. This floor knows no paper and draws nothing."""
