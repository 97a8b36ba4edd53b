//! The engines that prove and refute checks.
