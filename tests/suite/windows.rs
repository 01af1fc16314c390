//! End-to-end tests of the windowed examples, driven by a real mouse and keyboard.

use bevy::math::Vec2;
use bevy_diamond_square::{SavedWorld, prelude::*};

use crate::virtual_display::{ScreenImage, VirtualDisplay, example};

// The pixel coordinates of the editor's controls in a window of 1280 × 720.
const SEED_FIELD: [u32; 2] = [220, 109];
const ROUGHNESS_SLIDER: [u32; 2] = [178, 203];
pub const SCULPT_TAB: [u32; 2] = [215, 58];
pub const PAINT_TOOL: [u32; 2] = [32, 103];
pub const ROAD_TOOL: [u32; 2] = [270, 86];
pub const STAMP_TOOL: [u32; 2] = [122, 128];
pub const HOLE_TOOL: [u32; 2] = [165, 128];
pub const FILL_TOOL: [u32; 2] = [197, 128];
pub const REVERT_TOOL: [u32; 2] = [240, 128];
pub const SELECT_TOOL: [u32; 2] = [36, 149];
pub const RIVER_TOOL: [u32; 2] = [81, 149];
pub const LAKE_TOOL: [u32; 2] = [121, 149];
pub const PROTECT_TOOL: [u32; 2] = [168, 149];
pub const PLANT_TOOL: [u32; 2] = [217, 149];
pub const DELETE_BUTTON: [u32; 2] = [38, 188];
pub const SLOPES_CHECKBOX: [u32; 2] = [50, 251];
pub const BRIDGES_CHECKBOX: [u32; 2] = [50, 314];
pub const LAND_TAB: [u32; 2] = [72, 58];
pub const ADD_GUIDE_BUTTON: [u32; 2] = [50, 124];
pub const FIRST_GUIDE: [u32; 2] = [24, 124];
pub const MOVE_GUIDE_BUTTON: [u32; 2] = [245, 146];
pub const UNDO_GUIDE_BUTTON: [u32; 2] = [32, 232];
pub const REDO_GUIDE_BUTTON: [u32; 2] = [78, 232];
pub const LOAD_COAST_BUTTON: [u32; 2] = [150, 148];
pub const LOAD_STAMP_BUTTON: [u32; 2] = [50, 148];
pub const FILES_TAB: [u32; 2] = [293, 58];
const SAVE_BUTTON: [u32; 2] = [32, 109];
const LOAD_BUTTON: [u32; 2] = [76, 109];
const MINIMAP: [u32; 2] = [1130, 570];
const OUTSIDE_PANELS: [u32; 2] = [700, 30];

#[test]
#[ignore = "needs Xvfb, xdotool and a graphics adapter"]
fn the_flythrough_draws_land_w_moves_the_camera_and_r_changes_the_land() {
    let mut screen = VirtualDisplay::new();
    screen.start("flythrough", &[]);
    screen.wait_for_log("seed 0 is ready", 1);
    let opening = screen.steady_view();

    screen.click(SEED_FIELD);
    screen.input_and_wait("keydown w sleep 2");
    screen.input_and_wait("keyup w key r");
    assert!(
        screen.steady_view().land_difference(&opening) < 0.02,
        "typing in the panel did something"
    );
    screen.input_and_wait("key Escape sleep 2");
    assert_eq!(screen.log().matches("is ready").count(), 1);

    screen.hover(OUTSIDE_PANELS);
    screen.input("keydown w");
    screen.wait("W moves the camera", |screen| screen.view().difference(&opening) > 0.15);
    screen.input("keyup w");
    let moved = screen.steady_view();

    screen.click(MINIMAP);
    screen.wait("the minimap travels", |screen| screen.view().difference(&moved) > 0.2);
    screen.hover(OUTSIDE_PANELS);
    screen.input("sleep 3");

    let before = screen.view();
    screen.input("key r");
    screen.wait_for_log("is ready", 2);
    assert_eq!(screen.log().matches("seed 0 is ready").count(), 1);
    screen.wait("R changes the land", |screen| screen.view().difference(&before) > 0.2);
}

#[test]
#[ignore = "needs Xvfb, xdotool and a graphics adapter"]
fn a_sculpted_world_is_saved_and_looks_the_same_after_a_restart() {
    let mut screen = VirtualDisplay::new();
    let start = |screen: &mut VirtualDisplay| {
        screen.start("flythrough", &["--preset", "classic"]);
        screen.wait_for_log("is ready", 1);
        screen.steady_view()
    };
    let original = start(&mut screen);
    screen.hover(ROUGHNESS_SLIDER);
    screen.input_and_wait("mousedown 1");
    screen.input_and_wait("mouseup 1");
    screen.wait_for_log("is ready", 2);
    let rough = screen.steady_view();

    screen.click(SCULPT_TAB);
    screen.hover([700, 500]);
    screen.input_and_wait("mousedown 1");
    screen.hover([760, 500]);
    // The slower the frames, the slower the ground rises, so the stroke is held until it shows.
    screen.wait("the stroke shows", |screen| screen.view().land_difference(&rough) > 0.02);
    screen.input_and_wait("mouseup 1");
    screen.click(FILES_TAB);
    let sculpted = screen.steady_view();
    let changes = [rough.land_difference(&original), sculpted.land_difference(&rough)];
    assert!(changes[0] > 0.05 && changes[1] > 0.01, "{changes:?}");
    screen.click(SAVE_BUTTON);
    screen.wait_for_log("Saved terrain.world", 1);

    let saved = SavedWorld::read(screen.path("terrain.world")).unwrap().build().unwrap();
    assert!(saved.has_edits() && saved.height_at(Vec2::ZERO).is_some());
    assert_ne!(
        saved.generator().roughness,
        TerrainGenerator::from_preset(Preset::Classic).roughness
    );

    start(&mut screen);
    screen.click(FILES_TAB);
    screen.click(LOAD_BUTTON);
    screen.wait_for_log("Loaded terrain.world", 1);
    screen.wait_for_log("is ready", 2);
    screen.wait("the same land", |screen| screen.view().land_difference(&sculpted) < 0.003);
}

#[test]
#[ignore = "needs Xvfb, xdotool and a graphics adapter"]
fn a_click_names_the_ground_and_water_stops_the_walker_until_there_is_a_boat() {
    let mut screen = VirtualDisplay::new();
    screen.start("walk", &[]);
    screen.wait_for_log("the land is ready", 1);
    // Waves lap on this beach, so `steady_view` would never return.
    screen.wait("land", |screen| screen.view().shows_land());
    screen.click([640, 700]);
    screen.wait_for_log("walking to water", 1);
    screen.wait_for_log("the water is too deep", 1);
    screen.input("key b");
    screen.click([640, 700]);
    screen.wait_for_log("arrived", 1);
}

#[test]
#[ignore = "needs Xvfb, xdotool and a graphics adapter"]
fn a_click_names_a_minicraft_tile() {
    let mut screen = VirtualDisplay::new();
    screen.start("minicraft", &[]);
    screen.steady_view();
    screen.click([282, 717]);
    screen.wait_for_log("tile [0, 0] is water", 1);
}

#[test]
#[ignore = "needs Xvfb and a graphics adapter"]
fn examples_take_screenshots_and_the_flythrough_needs_no_display() {
    let screen = VirtualDisplay::new();
    let mut without_display = screen.command("flythrough");
    without_display.env_remove("DISPLAY").args(["--preset", "classic", "--quality", "0.5"]);
    let with_screenshot = |name| {
        let mut command = screen.command(name);
        command.arg("--screenshot").arg(format!("{name}.png"));
        (name, command)
    };
    for (name, mut command) in [
        ("flythrough", without_display),
        with_screenshot("walk"),
        with_screenshot("physics"),
        with_screenshot("village"),
    ] {
        let output = command.output().unwrap();
        let (said, log) =
            (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
        assert!(output.status.success() && said.contains(&format!("{name}.png")), "{name}: {log}");
        assert!(ScreenImage::from_png(&screen.path(format!("{name}.png"))).shows_land(), "{name}");
    }
}

#[test]
#[ignore = "needs Xvfb, xdotool and a graphics adapter"]
fn the_one_file_examples_draw_land_without_an_error() {
    let mut screen = VirtualDisplay::new();
    for name in [
        "minimal",
        "custom_material",
        "shader_extension",
        "textures",
        "models",
        "strategy",
        "split_screen",
        "crates",
        "alien",
        "loading_screen",
    ] {
        screen.start(name, &[]);
        screen.wait(name, |screen| screen.view().shows_land());
        assert!(!screen.log().contains("ERROR"), "{}", screen.log());
    }
    screen.input("key r");
    screen.wait("the loading screen comes back", |screen| screen.view().land() == 0.0);
}

#[test]
#[ignore = "needs Xvfb, xdotool and a graphics adapter"]
fn a_player_joins_the_coop_game_and_digs() {
    let port = std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().to_string();
    let [mut host, mut guest] = [(); 2].map(|()| VirtualDisplay::new());
    host.start("coop", &["--host", &port]);
    host.wait("the host's land", |screen| screen.view().shows_grass());
    guest.start("coop", &["--join", &port]);
    guest.wait("the guest's land", |screen| screen.view().shows_grass());
    guest.click([1000, 400]);
    host.wait_for_log("a guest's change is applied", 1);
    guest.click([640, 380]);
    host.wait_for_log("the camp is not for digging", 1);
    assert!(!host.log().contains("ERROR") && !guest.log().contains("ERROR"));
}

#[test]
#[ignore = "needs Xvfb, xdotool and a graphics adapter"]
fn rapiers_character_lands_and_jumps() {
    let mut screen = VirtualDisplay::new();
    screen.start("rapier", &[]);
    screen.wait_for_log("landed on", 1);
    screen.input("mousemove 640 360 keydown space");
    screen.wait_for_log("landed on", 2);
    assert!(!screen.log().contains("ERROR"), "{}", screen.log());
}

#[test]
#[ignore = "needs Xvfb, xdotool and a graphics adapter"]
fn the_sculpting_example_saves_a_click() {
    let mut screen = VirtualDisplay::new();
    screen.start("sculpting", &[]);
    screen.wait("land", |screen| screen.view().shows_land());
    screen.click([640, 500]);
    screen.input("key s");
    screen.wait("the save", |screen| screen.path("sculpting.world").exists());
    let saved = SavedWorld::read(screen.path("sculpting.world")).unwrap();
    assert!(saved.build().unwrap().has_edits());
}

#[test]
#[ignore = "needs Xvfb, xdotool and a graphics adapter"]
fn agents_cross_the_navmesh_and_a_click_has_some_of_its_tiles_baked_again() {
    let mut screen = VirtualDisplay::new();
    screen.start("navigation", &[]);
    // Only ground that is drawn can be clicked.
    screen.wait_for_log("the land is ready", 1);
    screen.wait("land", |screen| screen.view().land() > 0.1);
    screen.click([640, 360]);
    screen.wait_for_log("of 24 tiles", 2);
    let log = screen.log();
    let count = |line: &str| line.split_once("baked ")?.1.split(' ').next()?.parse().ok();
    let baked: Vec<u32> = log.lines().filter_map(count).collect();
    assert!(matches!(baked[..], [24, 1..24]), "{log}");
    screen.wait_for_log("an agent has crossed", 1);
    assert!(!screen.log().contains("ERROR"), "{}", screen.log());
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_tour_keeps_to_the_places_named_and_ends_if_the_world_has_none_of_them() {
    for (kinds, expected) in [("river", [].as_slice()), ("river,slope", &["slope.png"])] {
        let folder = tempfile::tempdir().unwrap();
        let mut tour = example("flythrough");
        tour.args(["--preset", "classic", "--quality", "0.25", "--only", kinds, "--tour"]);
        let output = tour.arg(folder.path()).output().unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        assert!(String::from_utf8_lossy(&output.stdout).contains("has no river."));
        let saved = folder.path().read_dir().unwrap().map(|file| file.unwrap().file_name());
        assert_eq!(saved.collect::<Vec<_>>(), expected);
    }
}

#[test]
#[ignore = "needs a graphics adapter"]
fn a_tour_saves_each_kind_of_place_or_says_that_the_world_lacks_it() {
    let folder = tempfile::tempdir().unwrap();
    let mut tour = example("flythrough");
    let output = tour
        .args(["--preset", "classic", "--quality", "0.25", "--tour"])
        .arg(folder.path().join("new"))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let said = String::from_utf8(output.stdout).unwrap();
    let mut views: Vec<ScreenImage> = Vec::new();
    let kinds =
        "meadow forest cliff river shore snow slope vista lake anywhere-1 anywhere-2 anywhere-3";
    for name in kinds.split(' ') {
        let path = folder.path().join(format!("new/{name}.png"));
        assert_ne!(path.exists(), said.contains(&format!("no {name}")), "{said}");
        if path.exists() {
            let view = ScreenImage::from_png(&path);
            assert!(
                views.iter().all(|other| other.difference(&view) > 0.2),
                "{name} is shown twice"
            );
            views.push(view);
        }
    }
    assert!(
        views.len() >= 3
            && said.contains("no river")
            && ScreenImage::from_png(&folder.path().join("new/vista.png")).shows_land()
    );
}

#[test]
#[cfg(target_os = "linux")]
fn without_an_adapter_the_flythrough_says_what_to_install() {
    let output = example("flythrough").env("WGPU_BACKEND", "metal").output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success() && message.lines().count() == 1, "{message}");
    assert!(message.contains("mesa-vulkan-drivers") && message.contains("`heightmap`"));
}
