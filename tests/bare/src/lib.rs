//! Tests of the crate with no features. Run `cargo test -p bare` on its own, or Cargo unifies its
//! features with the main package's.
//!
//! `.ci/platforms` runs these tests on other processors too.
#![cfg(test)]

#[cfg(target_arch = "wasm32")]
mod browser;
mod building;
mod checksums;
mod formats;
mod golden;
#[cfg(feature = "rapier")]
mod rapier;
mod stored;

#[cfg(not(target_arch = "wasm32"))]
use core::prelude::v1::test;

#[cfg(target_arch = "wasm32")]
use wasm_bindgen_test::wasm_bindgen_test as test;
