//! Properties of whole worlds.
