"""The search over valve points and prohibited zones."""
