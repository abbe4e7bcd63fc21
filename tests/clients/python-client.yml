# openapi-python-client reads only the content types that it knows.
content_type_overrides:
  application/x-tar: application/octet-stream
  application/openmetrics-text: text/plain
