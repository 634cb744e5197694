format: jb-book
root: book/intro
parts:
  - caption: I. Methods
    numbered: 1
    chapters:
      - file: book/methods/flows
      - file: book/methods/positivity
      - file: book/methods/reproduction
      - file: book/methods/stability
      - file: book/methods/sensitivity
      - file: book/methods/fitting
      - file: book/methods/control
      - file: book/methods/costs
  - caption: II. The papers
    numbered: 1
    chapters:
      - file: book/papers/isolation
      - file: book/papers/comorbidity
      - file: book/papers/treatment
      - file: book/papers/environment
      - file: book/papers/quarantine
  - caption: III. Taken together
    numbered: 1
    chapters:
      - file: book/synthesis/calibration
      - file: book/synthesis/comparison
      - file: book/synthesis/scoreboard
      - file: book/synthesis/own_model
  - caption: The course
    chapters:
      - file: book/assignments/index
      - file: book/guide/teaching
      - file: book/guide/grading
  - caption: Guide
    chapters:
      - file: book/guide/library
      - file: book/guide/models
      - file: book/guide/cases
      - file: book/guide/reference
      - file: book/guide/performance
      - file: book/guide/contributing
  - caption: "Appendix: the audits"
    chapters:
      - file: book/audits/isolation
      - file: book/audits/comorbidity
      - file: book/audits/treatment
      - file: book/audits/environment
      - file: book/audits/quarantine
  - caption: Appendix
    chapters:
      - file: book/glossary
      - file: book/notation
      - file: book/references
