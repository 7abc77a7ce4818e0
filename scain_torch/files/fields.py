def kind_of(value: object) -> str:
    return type(value).__name__
