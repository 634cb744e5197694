format: jb-book
root: book/intro
parts:
  - caption: The papers
    numbered: 1
    chapters:
      - file: book/papers/isolation
      - file: book/papers/comorbidity
      - file: book/papers/treatment
      - file: book/papers/environment
      - file: book/papers/quarantine
  - caption: Taken together
    numbered: 1
    chapters:
      - file: book/synthesis/comparison
      - file: book/synthesis/scoreboard
  - caption: Guide
    chapters:
      - file: book/guide/library
      - file: book/guide/contributing
      - file: book/references
