//! The editor's widgets. Most are a row of a label, a tooltip and a control limited to valid
//! values.

use std::{fmt::Display, ops::RangeInclusive};

use bevy_egui::egui::{self, Ui};

const LABEL_WIDTH: f32 = 96.0;
const SLIDER_WIDTH: f32 = 104.0;

/// Shows a label with a tooltip, and `control` in an aligned column to its right.
pub(super) fn row<R>(ui: &mut Ui, label: &str, tip: &str, control: impl FnOnce(&mut Ui) -> R) -> R {
    let row = ui.horizontal(|ui| {
        let start = ui.cursor().left();
        ui.label(label).on_hover_text(tip);
        ui.add_space((start + LABEL_WIDTH - ui.cursor().left()).max(0.0));
        ui.spacing_mut().slider_width = SLIDER_WIDTH.min(ui.available_width() - 80.0);
        control(ui)
    });
    row.inner
}

/// A labelled slider, which is logarithmic if its range spans orders of magnitude.
pub(super) fn slider(
    ui: &mut Ui,
    label: &str,
    value: &mut f32,
    range: RangeInclusive<f32>,
    unit: &str,
    tip: &str,
) {
    let is_wide = range.end() - range.start() > 200.0
        || *range.start() > 0.0 && range.end() / range.start() > 50.0;
    let slider = egui::Slider::new(value, range)
        .logarithmic(is_wide)
        .smallest_positive(0.1)
        .suffix(unit)
        // A value must not change because it is shown, or while it is only partly typed.
        .clamping(egui::SliderClamping::Edits)
        .update_while_editing(false);
    row(ui, label, tip, |ui| ui.add(slider).on_hover_text(tip));
}

/// Two sliders for the minimum and the maximum of a range. Dragging either past the other moves
/// both.
pub(super) fn range_sliders(
    ui: &mut Ui,
    label: &str,
    [min, max]: &mut [f32; 2],
    range: RangeInclusive<f32>,
    unit: &str,
    tip: &str,
) {
    let before = *min;
    slider(ui, &format!("{label} from"), min, range.clone(), unit, tip);
    slider(ui, &format!("{label} to"), max, range, unit, tip);
    if *min > *max {
        (*min, *max) = if *min == before { (*max, *max) } else { (*min, *min) };
    }
}

/// A slider for a number of cells that must be a power of two.
pub(super) fn power_of_two(
    ui: &mut Ui,
    label: &str,
    value: &mut u32,
    range: RangeInclusive<u32>,
    tip: &str,
) {
    let mut exponent = value.checked_ilog2().unwrap_or(0);
    let slider = egui::Slider::new(&mut exponent, range.start().ilog2()..=range.end().ilog2())
        .custom_formatter(|exponent, _| exponent.exp2().to_string())
        .custom_parser(|text| Some(text.trim().parse::<f64>().ok()?.max(1.0).log2().round()))
        .suffix(" cells")
        .clamping(egui::SliderClamping::Edits)
        .update_while_editing(false);
    if row(ui, label, tip, |ui| ui.add(slider).on_hover_text(tip)).changed() {
        *value = 1 << exponent;
    }
}

/// A button with a tooltip. Returns whether the button was clicked.
pub(super) fn button(ui: &mut Ui, label: &str, tip: &str) -> bool {
    button_if(ui, true, label, tip)
}

/// A button with a tooltip, greyed out unless `is_enabled`. Returns whether it was clicked.
pub(super) fn button_if(ui: &mut Ui, is_enabled: bool, label: &str, tip: &str) -> bool {
    ui.add_enabled(is_enabled, egui::Button::new(label)).on_hover_text(tip).clicked()
}

pub(super) fn error_label(ui: &mut Ui, message: &str) {
    ui.colored_label(ui.visuals().error_fg_color, message);
}

pub(super) fn checkbox(ui: &mut Ui, label: &str, value: &mut bool, tip: &str) {
    ui.checkbox(value, label).on_hover_text(tip);
}

/// A checkbox that switches an `Option` between `None` and `Some(initial)`. While the box is
/// ticked, `controls` are shown under it to edit the value.
pub(super) fn optional<T>(
    ui: &mut Ui,
    label: &str,
    value: &mut Option<T>,
    initial: T,
    tip: &str,
    controls: impl FnOnce(&mut Ui, &mut T),
) {
    let mut is_on = value.is_some();
    checkbox(ui, label, &mut is_on, tip);
    *value = is_on.then(|| value.take().unwrap_or(initial));
    if let Some(value) = value {
        controls(ui, value);
    }
}

/// A drop-down list of named values. A `value` that is not among the options shows as "custom".
pub(super) fn dropdown<T: PartialEq, N: Display>(
    ui: &mut Ui,
    label: &str,
    value: &mut T,
    options: impl IntoIterator<Item = (T, N)>,
    tip: &str,
) {
    let named = options.into_iter().map(|(option, name)| (option, name.to_string()));
    let (mut options, names): (Vec<T>, Vec<String>) = named.unzip();
    let chosen = options.iter().position(|option| option == value);
    if let Some(clicked) = dropdown_of_names(ui, label, chosen, &names, tip) {
        *value = options.swap_remove(clicked);
    }
}

/// The part of [`dropdown`] that is compiled once, not for each type. Returns the index of a name
/// that was clicked.
fn dropdown_of_names(
    ui: &mut Ui,
    label: &str,
    chosen: Option<usize>,
    names: &[String],
    tip: &str,
) -> Option<usize> {
    let (name, mut clicked) = (chosen.map_or("custom", |index| &names[index]), None);
    row(ui, label, tip, |ui| {
        let combo_box = egui::ComboBox::from_id_salt(label).selected_text(name).width(130.0);
        let list = combo_box.show_ui(ui, |ui| {
            for (index, name) in names.iter().enumerate() {
                if ui.selectable_label(chosen == Some(index), name).clicked() {
                    clicked = Some(index);
                }
            }
        });
        list.response.on_hover_text(tip);
    });
    clicked
}

/// A single-line text field. Returns the edited text only when the field loses the focus, as on
/// Enter.
pub(super) fn text_field(ui: &mut Ui, value: &str, width: f32) -> Option<String> {
    let id = ui.next_auto_id();
    let mut draft = ui.data(|data| data.get_temp::<String>(id)).unwrap_or_else(|| value.to_owned());
    let response = ui.add(egui::TextEdit::singleline(&mut draft).desired_width(width));
    ui.data_mut(|data| data.remove::<String>(id));
    if response.has_focus() {
        ui.data_mut(|data| data.insert_temp(id, draft.clone()));
    }
    (response.lost_focus() && draft != value).then_some(draft)
}

/// Shows each item of a list as a collapsible section, with buttons to reorder, remove and add
/// items. The buttons keep the list's length within `count`.
pub(super) fn list<T>(
    ui: &mut Ui,
    items: &mut Vec<T>,
    count: RangeInclusive<usize>,
    title: impl Fn(&mut Ui, &mut T),
    mut body: impl FnMut(&mut Ui, &mut T),
    (add, new): (&str, impl FnOnce() -> T),
) {
    use egui::collapsing_header::CollapsingState;

    let (length, mut raised, mut removed) = (items.len(), None, None);
    for (index, item) in items.iter_mut().enumerate() {
        let section =
            CollapsingState::load_with_default_open(ui.ctx(), ui.id().with((add, index)), false);
        let header = section.show_header(ui, |ui| {
            title(ui, item);
            if button_if(ui, index > 0, "⬆", "Move up") {
                raised = Some(index);
            }
            if button_if(ui, length > *count.start(), "🗑", "Remove") {
                removed = Some(index);
            }
        });
        header.body(|ui| ui.push_id(index, |ui| body(ui, item)));
    }
    if let Some(index) = raised {
        items.swap(index - 1, index);
    }
    if let Some(index) = removed {
        items.remove(index);
    }
    if ui.add_enabled(length < *count.end(), egui::Button::new(add)).clicked() {
        items.push(new());
    }
}

/// A multiple selection: one toggle button for each of `all`, which adds it to `chosen` or removes
/// it.
pub(super) fn toggles<T: PartialEq + ToString>(
    ui: &mut Ui,
    chosen: &mut Vec<T>,
    all: impl IntoIterator<Item = T>,
) {
    ui.horizontal_wrapped(|ui| {
        for option in all {
            let is_chosen = chosen.contains(&option);
            if ui.selectable_label(is_chosen, option.to_string()).clicked() {
                chosen.retain(|other| *other != option);
                chosen.extend((!is_chosen).then_some(option));
            }
        }
    });
}
