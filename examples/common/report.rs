//! The summary that the `heightmap` example prints after writing a file, as text or as JSON.

use std::path::Path;

use bevy::math::DVec2;
use bevy_diamond_square::{HeightRange, Heightmap, formats::Imported};

/// The heights to export, with the facts that the summary reports about them.
pub struct ExportedHeights {
    pub map: Heightmap,
    /// Metres between samples along X and Z, if known.
    pub cell: Option<DVec2>,
    pub sea_level: f32,
    pub world_size: Option<u32>,
}

/// What the importer knew or assumed about the input heightmap.
pub struct InputMetadata {
    in_metres: bool,
    has_spacing: bool,
    voids: usize,
    assumptions: Vec<String>,
}

impl InputMetadata {
    pub fn of(imported: Option<&Imported>) -> Self {
        match imported {
            Some(Imported { in_metres, spacing, voids, assumptions, .. }) => Self {
                in_metres: *in_metres,
                has_spacing: spacing.is_some(),
                voids: *voids,
                assumptions: assumptions.clone(),
            },
            None => Self { in_metres: true, has_spacing: true, voids: 0, assumptions: Vec::new() },
        }
    }
}

impl ExportedHeights {
    /// Prints the summary as one line of JSON. `scale` is the range of heights that the values 0 to
    /// 65535 stand for, if the file is 16-bit.
    pub fn print_json(&self, source: &InputMetadata, scale: Option<HeightRange>) {
        let (range, cell) = (self.map.range(), self.cell.unwrap_or(DVec2::ONE));
        let figures = serde_json::json!({
            "width": self.map.width(), "depth": self.map.depth(), "min": range.min, "max": range.max,
            "cell": cell.x, "cell_z": cell.y, "cell_is_known": source.has_spacing,
            "sea_level": self.sea_level, "world_size": self.world_size, "scale": scale.map(|scale| [scale.min, scale.max]),
            "in_metres": source.in_metres, "voids": source.voids, "assumptions": source.assumptions,
        });
        println!("{figures}");
    }

    pub fn print(&self, source: &InputMetadata, scale: Option<HeightRange>, path: &Path) {
        let (size, HeightRange { min, max }) = (self.map.size(), self.map.range());
        let apart = match self.cell.map(|cell| cell.as_vec2()) {
            Some(cell) if cell.x == cell.y => format!("{} m apart", cell.x),
            Some(cell) => format!("{} m apart along X and {} m along Z", cell.x, cell.y),
            None => "an unknown distance apart (see --spacing)".into(),
        };
        let unit = if source.in_metres { " m" } else { "" };
        println!(
            "Wrote {}: {} × {} samples, {apart}, from {min} to {max}{unit}",
            path.display(),
            size.x,
            size.y
        );
        if let Some(scale) = scale {
            println!("0 stands for {}{unit}, and 65535 for {}{unit}", scale.min, scale.max);
        }
        if !source.in_metres {
            println!("The input's heights have no unit; --height-range gives them metres");
        }
        if !source.has_spacing && self.cell.is_some() {
            println!("The size of its cells is a guess; --spacing sets it");
        }
        if source.voids > 0 {
            println!("{} missing samples were filled from those around them", source.voids);
        }
    }
}
