//! Each scheme's rate under the upper bound, as an SVG picture.

use std::{fs, path::Path};

use abpir_planner::{ConcreteScheme, Scheme, Setting, UpperBound, approximate};
use anyhow::{Context, Result};
use plotters::prelude::*;

use super::{Args, text::faults};
use crate::{
    exit::usage,
    tool::cannot_write,
    units::{number, size},
};

/// The most settings that are planned for one curve.
const POINTS: usize = 64;

/// The extensions that promise another format than SVG.
const OTHER_PICTURES: [&str; 13] = [
    "avif", "bmp", "eps", "gif", "heic", "jpeg", "jpg", "pdf", "png", "svgz", "tif", "tiff", "webp",
];

/// How a scheme is drawn.
struct Look {
    /// A higher layer covers a lower one.
    layer: u8,
    colour: RGBColor,
    drawn: Drawn,
}

/// When a scheme's curve tells more than that of `compact`.
#[derive(Clone, Copy)]
enum Drawn {
    Always,
    /// If there are faults to withstand.
    WithFaults,
    /// If the upload is counted.
    WithSize,
}

/// The colours stay apart for most kinds of colour blindness (Okabe and Ito, and four darker).
fn look(scheme: ConcreteScheme) -> Look {
    let (layer, colour, drawn) = match scheme {
        ConcreteScheme::All => (0, RGBColor(153, 153, 153), Drawn::Always),
        ConcreteScheme::Xor => (1, RGBColor(240, 228, 66), Drawn::WithFaults),
        ConcreteScheme::Threshold => (2, RGBColor(86, 180, 233), Drawn::WithFaults),
        ConcreteScheme::Grid => (3, RGBColor(102, 102, 0), Drawn::WithSize),
        ConcreteScheme::Dpf => (4, RGBColor(0, 68, 68), Drawn::WithSize),
        ConcreteScheme::Compact => (5, RGBColor(0, 158, 115), Drawn::Always),
        ConcreteScheme::Forest => (6, RGBColor(102, 51, 153), Drawn::Always),
        ConcreteScheme::Mds => (7, RGBColor(230, 159, 0), Drawn::Always),
        ConcreteScheme::BanawanUlukus => (8, RGBColor(204, 121, 167), Drawn::Always),
        ConcreteScheme::LpEquality => (9, RGBColor(213, 94, 0), Drawn::Always),
        ConcreteScheme::Lp => (10, RGBColor(0, 114, 178), Drawn::Always),
        ConcreteScheme::LpSampled => (11, RGBColor(136, 34, 85), Drawn::Always),
    };
    Look { layer, colour, drawn }
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub(super) enum Axis {
    Demand,
    Messages,
}

type Curve = Vec<(usize, Option<f64>)>;

pub(super) fn write(args: &Args, path: &Path) -> Result<()> {
    let extension = path.extension().unwrap_or_default();
    if let Some(other) = OTHER_PICTURES.iter().find(|other| extension.eq_ignore_ascii_case(other)) {
        return Err(usage(format!(
            "--plot draws SVG only, so name the file .svg; rsvg-convert or Inkscape can make {other} of it"
        )));
    }
    if fs::read(path).is_ok_and(|old| !old.is_empty() && !old.starts_with(b"<svg")) {
        return Err(usage("the file given to --plot exists and is not a plot; choose another"));
    }
    let mut svg = String::new();
    draw(args, &mut svg)?;
    fs::write(path, svg).with_context(|| cannot_write(path))
}

fn draw(args: &Args, svg: &mut String) -> Result<()> {
    let (first, label, fixed) = match args.plot_against {
        Axis::Demand => (1, "messages wanted, D", format!("K = {}", number(args.messages))),
        Axis::Messages => {
            (args.demand, "messages in the store, K", format!("D = {}", number(args.demand)))
        }
    };
    let steps = (args.messages - first).clamp(1, POINTS - 1);
    let mut settings = Vec::new();
    for x in (0..=steps).map(|step| first + step * (args.messages - first) / steps) {
        settings.push(match args.plot_against {
            Axis::Demand => (x, args.setting(args.messages, x)?),
            Axis::Messages => (x, args.setting(x, args.demand)?),
        });
    }
    let curve = |rate: &dyn Fn(Setting) -> Option<f64>| -> Curve {
        settings.iter().map(|&(x, s)| (x, rate(s))).collect()
    };

    let faults = faults(settings[0].1.tolerance());
    let sized = args
        .message_size
        .map_or(String::new(), |m| format!(", messages of {}, upload counted", size(m)));
    let root = SVGBackend::with_string(svg, (800, 480)).into_drawing_area();
    root.fill(&WHITE)?;
    let mut chart = ChartBuilder::on(&root)
        .caption(format!("N = {}, {fixed}{faults}{sized}", args.servers), ("sans-serif", 22))
        .margin(16)
        .x_label_area_size(44)
        .y_label_area_size(52)
        .build_cartesian_2d(first..args.messages.max(first + 1), 0.0..1.0)?;
    let font = ("sans-serif", 17);
    chart
        .configure_mesh()
        .max_light_lines(1)
        .x_desc(label)
        .y_desc("rate")
        .label_style(font)
        .draw()?;

    let mut add = |name: &str, curve: Curve, style: ShapeStyle| -> Result<()> {
        // A line breaks where its scheme does not fit.
        let pieces = curve.split(|point| point.1.is_none()).filter(|piece| !piece.is_empty());
        for (index, piece) in pieces.enumerate() {
            let line = LineSeries::new(
                piece.iter().filter_map(|&(x, rate)| Some((x, rate?))),
                style.filled(),
            );
            let series =
                chart.draw_series(line.point_size(if piece.len() == 1 { 3 } else { 0 }))?;
            if index == 0 {
                series
                    .label(name)
                    .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
            }
        }
        Ok(())
    };
    add(
        "upper bound",
        curve(&|s| Some(approximate(&UpperBound::new(&s).rate))),
        BLACK.stroke_width(5),
    )?;
    let allowed =
        ConcreteScheme::every().filter(|s| args.choice.computational || !s.is_computational());
    let mut looks: Vec<_> = allowed.map(|s| (Scheme::from(s), look(s))).collect();
    looks.retain(|(_, look)| match look.drawn {
        Drawn::Always => true,
        Drawn::WithFaults => !faults.is_empty(),
        Drawn::WithSize => args.message_size.is_some(),
    });
    looks.sort_by_key(|(_, look)| look.layer);
    for (scheme, Look { colour, .. }) in looks {
        let rate = |setting| {
            let (design, plan) = args.solve(setting, scheme).ok()?;
            Some(plan.map_or_else(|| approximate(&design.rate), |plan| plan.wire_rate()))
        };
        add(scheme.name(), curve(&rate), colour.stroke_width(2))?;
    }
    let mut legend = chart.configure_series_labels();
    legend
        .position(SeriesLabelPosition::LowerRight)
        .label_font(font)
        .background_style(WHITE)
        .border_style(BLACK)
        .draw()?;
    Ok(root.present()?)
}
