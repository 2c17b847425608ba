"""Tables, problem files, model files and certificates: text in, objects out."""
