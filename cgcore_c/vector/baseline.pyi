RUNNER: object
