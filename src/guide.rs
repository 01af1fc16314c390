//! The manual. Start with [`settings`], or with [`troubleshooting`] if something is wrong.

/// The targets in rustdoc of the pages' links and pictures.
///
/// The pages end with targets for GitHub. Markdown takes the first of two with the same label.
macro_rules! targets {
    () => {
        targets!(
            links: [
                "algorithm" => "algorithm",
                "art-direction" => "plants#colours-and-style",
                "appearance" => "appearance",
                "building-on-a-heightmap" => "files#building-on-a-heightmap",
                "cameras" => "cameras",
                "climate" => "appearance#climate",
                "edits" => "gameplay#edits",
                "endless" => "endless",
                "far-from-zero" => "streaming#far-from-zero",
                "features" => "features",
                "formats" => "formats",
                "gallery" => "gallery",
                "ground" => "ground",
                "heightmap-files" => "heightmap_files",
                "guides" => "guides",
                "holes" => "gameplay#holes",
                "junctions" => "roads#junctions",
                "landforms" => "landforms",
                "masks" => "files#masks",
                "multiplayer" => "multiplayer",
                "navmeshes" => "gameplay#navmeshes",
                "performance" => "performance",
                "physics" => "gameplay#physics",
                "plants" => "plants",
                "platforms" => "platforms",
                "quality" => "quality",
                "roads" => "roads",
                "rock" => "rock",
                "saves" => "saves",
                "sky" => "appearance#sky",
                "stamps" => "gameplay#stamps",
                "streaming" => "streaming",
                "weather" => "weather",
                "overlays" => "overlays",
                "undo" => "gameplay#undo",
                "waiting-for-ground" => "gameplay#waiting-for-ground",
                "water" => "water",
            ],
            pictures: [
                "alpine-on-foot.webp",
                "alpine.webp",
                "archipelago.webp",
                "canyons.webp",
                "classic.webp",
                "cliff.webp",
                "continents.webp",
                "editor.webp",
                "endless.webp",
                "forest.webp",
                "highlands.webp",
                "hills.webp",
                "lake.webp",
                "mont-blanc.webp",
                "road.webp",
                "stencils.svg",
                "village.webp",
                "weather.webp",
            ]
        )
    };
    (links: [$($label:literal => $page:literal,)*], pictures: [$($file:literal,)*]) => {
        concat!(
            $("[", $label, "]: crate::guide::", $page, "\n",)*
            $(
                "[", $file, "]: https://docs.rs/crate/bevy_diamond_square/",
                env!("CARGO_PKG_VERSION"), "/source/docs/images/", $file, "\n",
            )*
            "\n",
        )
    };
}

macro_rules! pages {
    ($($module:ident: $file:literal,)*) => {$(
        #[doc = concat!(targets!(), include_str!(concat!("../docs/", $file)))]
        pub mod $module {}
    )*};
}

pages! {
    algorithm: "algorithm.md",
    overlays: "overlays.md",
    weather: "weather.md",
    appearance: "appearance.md",
    architecture: "architecture.md",
    cameras: "cameras.md",
    endless: "endless.md",
    features: "features.md",
    files: "files.md",
    formats: "formats.md",
    gallery: "gallery.md",
    gameplay: "gameplay.md",
    ground: "ground.md",
    guides: "guides.md",
    heightmap_files: "heightmap-files.md",
    landforms: "landforms.md",
    multiplayer: "multiplayer.md",
    performance: "performance.md",
    plants: "plants.md",
    platforms: "platforms.md",
    quality: "quality.md",
    roads: "roads.md",
    rock: "rock.md",
    saves: "saves.md",
    settings: "settings.md",
    streaming: "streaming.md",
    troubleshooting: "troubleshooting.md",
    water: "water.md",
}
