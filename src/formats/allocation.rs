//! Checks that the memory which a file asks for can be allocated.

use super::FileError;

/// Makes a trial allocation of `bytes` bytes, and returns an error if it fails. With 32-bit
/// addresses, as in a browser, even a file within the size limits can need too much memory, and an
/// ordinary failed allocation would abort the program.
pub(crate) fn check_allocation(bytes: u64) -> Result<(), FileError> {
    let mut trial = Vec::<u8>::new();
    let reserved = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    // Without `black_box`, the compiler could optimise the unused allocation away.
    std::hint::black_box(trial);
    let refusal =
        || FileError::too_large(format!("there is no room for the {bytes} bytes that it needs"));
    reserved.then_some(()).ok_or_else(refusal)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::assert_fails;

    #[test]
    fn an_impossible_allocation_is_refused() {
        check_allocation(1 << 20).unwrap();
        assert_fails!(check_allocation(1 << 62), TooLarge, "no room");
    }
}
