from tests.files.conftest import save, warnings

__all__ = ["save", "warnings"]
