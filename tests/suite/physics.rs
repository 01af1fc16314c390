//! The terrain's colliders. Each test that takes a [`PhysicsEngine`] runs with Avian and with
//! Rapier.

/// Makes two tests of each named function: one that passes it Avian, and one that passes it Rapier.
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
mod buoyancy;
mod engine;
mod far_apart;
mod holes;
mod long_walk;
mod outcrops;
mod rapier;
mod rapier_only;
mod spans_and_plants;
mod streaming;
mod surface;
mod waiting;
