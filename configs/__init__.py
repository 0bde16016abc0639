"""The bundled examples, which `reliab init` copies out."""
