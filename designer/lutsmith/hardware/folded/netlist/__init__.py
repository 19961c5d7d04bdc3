"""A small form of register-transfer logic, which hdl_templates/folded prints."""
