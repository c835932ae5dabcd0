"""The compiled core of cgcore. Nothing here is a public interface."""
