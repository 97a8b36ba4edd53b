mod hostile;
mod reading;
mod support;
