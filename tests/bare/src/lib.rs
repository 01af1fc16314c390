//! Run with `cargo test -p bare`, on its own, or Cargo turns the other package's features on.
//!
//! `.ci/platforms` runs it on other processors too.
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
