"""The demo's trained models. `dotrack demo --retrain FOLDER` remakes them."""
