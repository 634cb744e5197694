title: epibook
author: The epibook developers
copyright: "2026"

# The public address, such as https://github.com/OWNER/NAME. Left empty, it is taken from a
# GitHub remote. With neither, the book shows no Binder or repository button.
repository:
  url: ""
  branch: main

# Assignments are downloads with gaps to fill, so they are neither pages nor run.
exclude_patterns: ["book/assignments/*.ipynb"]

execute:
  execute_notebooks: force
  timeout: 600
  stderr_output: error

bibtex_bibfiles: [book/references.bib]

parse:
  myst_enable_extensions: [colon_fence, deflist, dollarmath]

html:
  extra_footer: Text and figures under CC BY 4.0. Code under the MIT licence.

sphinx:
  extra_extensions: [sphinx_exercise, sphinx_proof, sphinx-mathjax-offline, epibook.display.explorer.sphinx]
  local_extensions:
    case_series: tools
    launch_buttons: tools
    no_thebe: tools
    reference: tools
  recursive_update: true
  config:
    language: en
    # Everything else is left out. Otherwise the build would run every notebook it can find,
    # those inside a virtual environment too.
    include_patterns: ["book/**"]
    html_static_path: [book/_static]
    html_css_files: [epibook.css]
    html_js_files: [claim-filters.js]
    html_theme_options:
      # The sidebar button does nothing while the theme adds a second, hidden one.
      navbar_persistent: []
    html_context:
      default_mode: auto
    add_module_names: false
    autodoc_default_options: {no-value: true}
    autodoc_member_order: bysource
    autodoc_typehints: none
    default_role: literal
    toc_object_entries: false
    myst_heading_anchors: 2
    bibtex_reference_style: author_year
    nb_render_markdown_format: myst
    nb_execution_show_tb: true
    # A page opened from file:// may not read other pages for excerpts.
    html_show_search_summary: false
