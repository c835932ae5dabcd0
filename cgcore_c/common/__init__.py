"""The contracts that the engine, the models and the metrics all rely on."""
