/// Runs one level of a recursion whose depth the model sets, on more stack if that is running out.
pub fn deep<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 * 1024, 8 * 1024 * 1024, level)
}
