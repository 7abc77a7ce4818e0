defaults:
  - _paper_chat
