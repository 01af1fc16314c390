//! Memory that a file asks for.

use super::FileError;

/// Refuses what the process has no room for. With 32-bit addresses, as in a browser, a file within the
/// stated limits can need more, and an allocation that fails there ends the program.
pub(crate) fn check_room(bytes: u64) -> Result<(), FileError> {
    let mut trial = Vec::<u8>::new();
    let reserved = usize::try_from(bytes).is_ok_and(|bytes| trial.try_reserve_exact(bytes).is_ok());
    // An allocation that is never used could be optimised away.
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
    fn what_no_address_space_holds_is_refused() {
        check_room(1 << 20).unwrap();
        assert_fails!(check_room(1 << 62), TooLarge, "no room");
    }
}
