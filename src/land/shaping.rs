//! The arithmetic of a [`Shape`](crate::Shape), all of it point by point.

mod island;
mod regions;
mod ridges;
mod shaper;
mod terraces;

pub(super) use self::{
    regions::Regions,
    shaper::{Shaper, survey},
    terraces::Terraces,
};
