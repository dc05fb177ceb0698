- id: crtplan-check
  name: crtplan check
  description: Fail if a trial spec no longer matches its lock file.
  entry: crtplan check
  language: python
  files: '(^|/)specs/.*\.(toml|json)$|\.lock\.json$'
  exclude: '\.schema\.json$'
