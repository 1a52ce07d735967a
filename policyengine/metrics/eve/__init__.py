"""Methods that discount: economic value, its loss, duration and PV01."""
