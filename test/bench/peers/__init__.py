# SPDX-License-Identifier: BSL-1.0
"""The same work through others' libraries. Each module is a program."""
