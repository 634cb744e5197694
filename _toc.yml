format: jb-book
root: book/intro
parts:
  - caption: The papers
    chapters:
      - file: book/papers/quarantine
  - caption: Guide
    chapters:
      - file: book/guide/library
      - file: book/guide/contributing
      - file: book/references
