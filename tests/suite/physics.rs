//! Colliders. Each test that takes an [`Engine`] runs against Avian and against Rapier.

/// Makes a test for each engine of each of some functions.
macro_rules! with_each_engine {
    ($($name:ident),* $(,)?) => {
        mod with_avian {
            $(#[test] fn $name() { super::$name(&crate::physics::avian::Avian) })*
        }
        mod with_rapier {
            $(#[test] fn $name() { super::$name(&crate::physics::rapier::Rapier) })*
        }
    };
}

mod ahoy;
mod avian;
mod bodies;
mod engine;
mod hike;
mod openings;
mod rapier;
mod streaming;
mod surface;
mod walkers;
