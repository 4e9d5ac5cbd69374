"""The release's number, which the build reads without importing the package."""

VERSION = "0.2.0"
