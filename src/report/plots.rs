//! Line plots over the number of dofs.

use crate::adapt::Level;
use crate::problem::Problem;
use plotters::prelude::*;
use plotters::series::DashedLineSeries;

/// Okabe and Ito's colours, which the colour-blind tell apart too.
const COLOURS: [RGBColor; 6] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const GREY: RGBColor = RGBColor(128, 128, 128);

pub struct Curve {
    /// Empty to leave it out of the legend.
    pub label: String,
    pub colour: usize,
    pub points: Vec<(f64, f64)>,
}

impl Curve {
    pub fn of(label: &str, colour: usize, levels: &[Level], value: impl Fn(&Level) -> Option<f64>) -> Self {
        let points = levels
            .iter()
            .filter_map(|level| Some((level.dofs as f64, value(level)?.abs())))
            .filter(|point| point.1 > 0.0);
        Self { label: label.into(), colour, points: points.collect() }
    }
}

pub struct Plot {
    pub title: String,
    pub quantity: &'static str,
    pub curves: Vec<Curve>,
    /// Reference slopes, each with the curve that it runs below. Without any, the axis is linear about 1.
    pub slopes: Vec<(f64, usize)>,
}

pub fn convergence(problem: &Problem, levels: &[Level]) -> Plot {
    let (rate, title) = (problem.method.element.degree() as f64 / 2.0, problem.title.clone());
    let Some(eigen) = &problem.eigen else {
        let names = [("estimate", "estimate"), ("error", "true error"), ("recovered_error", "recovered error")];
        let curves = names
            .iter()
            .enumerate()
            .map(|(colour, (name, label))| Curve::of(label, colour, levels, |level| level.column(name)))
            .collect();
        return Plot { title, quantity: "error", curves, slopes: vec![(rate, 0), (rate + 0.5, 2)] };
    };
    let mut curves = Vec::new();
    let names = [("estimate", "estimated error"), ("error", "error"), ("corrected_error", "corrected error")];
    for index in (0..eigen.count).step_by(eigen.count.div_ceil(20)) {
        for (colour, (name, label)) in names.into_iter().enumerate() {
            let mut curve = Curve::of(if index == 0 { label } else { "" }, colour, levels, |level| {
                level.eigenvalues[index].column(name)
            });
            if index == 0 && name == "estimate" && curve.points.is_empty() {
                curve = Curve::of("estimate", colour, levels, |level| Some(level.estimate));
            }
            // Where the error is known, the estimates of the later eigenvalues would only hide it.
            curves.extend((index == 0 || colour > 0 || index >= eigen.exact.len()).then_some(curve));
        }
    }
    Plot { title, quantity: "error of each eigenvalue", curves, slopes: vec![(2.0 * rate, 0)] }
}

pub fn effectivity(curves: Vec<Curve>) -> Plot {
    Plot { title: String::new(), quantity: "estimate / true error", curves, slopes: Vec::new() }
}

fn superscript(text: &str) -> String {
    text.chars()
        .map(|c| "0123456789-.".find(c).and_then(|place| "⁰¹²³⁴⁵⁶⁷⁸⁹⁻·".chars().nth(place)).unwrap_or(c))
        .collect()
}

impl Plot {
    pub fn is_empty(&self) -> bool {
        self.curves.iter().all(|curve| curve.points.is_empty())
    }

    pub fn svg(&self) -> String {
        let mut text = String::new();
        // Drawing into a string has no way to fail.
        _ = self.draw(&mut text);
        text
    }

    /// For a page: it scales, and takes the colours of the text around it.
    pub fn inline(self) -> String {
        let svg = Self { title: String::new(), ..self }.svg();
        svg.replacen("width=\"640\" height=\"460\" ", "role=\"img\" ", 1)
            .replace("#000000", "currentColor")
            .replace("\"#FFFFFF\"", "\"var(--paper)\"")
    }

    fn draw(&self, text: &mut String) -> Result<(), Box<dyn std::error::Error>> {
        let is_logarithmic = !self.slopes.is_empty();
        let place = |&(x, y): &(f64, f64)| (x.log10(), if is_logarithmic { y.log10() } else { y });
        let points: Vec<[f64; 2]> =
            self.curves.iter().flat_map(|curve| &curve.points).map(|point| place(point).into()).collect();
        let [low, high] =
            if points.is_empty() { [[0.0; 2], [1.0; 2]] } else { crate::base::plane::bounding_box(points) };
        // The labels of the slopes stand to the right of the curves, and the legend above them.
        let has_legend = self.curves.iter().filter(|curve| !curve.points.is_empty()).count() > 1;
        let right = high[0] + if is_logarithmic { 0.14 * (high[0] - low[0]).max(1.0) } else { 0.1 };
        let x_range =
            if high[0] - low[0] < 1.0 { low[0].floor()..right.max(high[0].floor() + 1.0) } else { low[0] - 0.1..right };
        let top = high[1].max(1.0) + if has_legend { 0.5 * (high[1].max(1.0) - low[1].min(1.0)) } else { 0.0 };
        let y_range = if is_logarithmic {
            (low[1] - 0.5).floor()..high[1].floor() + 1.0
        } else {
            low[1].min(1.0) - 0.05..top + 0.05
        };
        let labels = |range: &std::ops::Range<f64>| ((range.end - range.start) as usize + 2).min(12);
        let decade = |value: &f64| {
            if (value - value.round()).abs() < 1e-9 {
                format!("10{}", superscript(&(value.round() as i32).to_string()))
            } else {
                String::new()
            }
        };

        let area = SVGBackend::with_string(text, (640, 460)).into_drawing_area();
        area.fill(&WHITE)?;
        let (mut builder, title) =
            (ChartBuilder::on(&area), self.title.replace(char::is_control, " ").chars().take(64).collect::<String>());
        if !title.is_empty() {
            builder.caption(title, ("sans-serif", 22));
        }
        let mut chart = builder
            .margin(14)
            .x_label_area_size(50)
            .y_label_area_size(72)
            .build_cartesian_2d(x_range.clone(), y_range.clone())?;
        chart
            .configure_mesh()
            .x_labels(labels(&x_range))
            .y_labels(if is_logarithmic { labels(&y_range) } else { 8 })
            .x_label_formatter(&decade)
            .y_label_formatter(&|value| if is_logarithmic { decade(value) } else { format!("{value:.2}") })
            .light_line_style(TRANSPARENT)
            .bold_line_style(GREY.mix(0.25))
            .x_desc("dofs N")
            .y_desc(self.quantity)
            .label_style(("sans-serif", 19))
            .draw()?;
        if !is_logarithmic {
            chart.draw_series(DashedLineSeries::new([(x_range.start, 1.0), (x_range.end, 1.0)], 6, 4, GREY.into()))?;
        }
        for &(slope, curve) in &self.slopes {
            let Some((x, y)) = self.curves.get(curve).and_then(|curve| curve.points.last()).map(place) else {
                continue;
            };
            let run = (0.3 * (x - x_range.start)).min((y_range.end - y) / slope);
            chart.draw_series(DashedLineSeries::new(
                [(x - run, y - 0.3 + slope * run), (x, y - 0.3)],
                6,
                4,
                GREY.stroke_width(2),
            ))?;
            let label = Text::new(format!("N{}", superscript(&format!("-{slope}"))), (5, -6), ("sans-serif", 19));
            chart.draw_series([EmptyElement::at((x, y - 0.3)) + label])?;
        }
        let is_crowded = self.curves.len() > 10;
        for (index, curve) in self.curves.iter().enumerate().filter(|(_, curve)| !curve.points.is_empty()) {
            let (colour, is_named) = (COLOURS[curve.colour % COLOURS.len()], !curve.label.is_empty());
            let style = if is_named { colour.stroke_width(2) } else { colour.mix(0.45).stroke_width(1) };
            let line = chart.draw_series(LineSeries::new(curve.points.iter().map(place), style))?;
            if is_named && (has_legend || is_logarithmic) {
                line.label(&curve.label)
                    .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], colour.stroke_width(3)));
            }
            // The first curve has rings, which stay visible where the second lies on it.
            let marks = curve.points.iter().filter(|_| is_named && !is_crowded).map(place);
            chart.draw_series(marks.map(|point| {
                if index == 0 { Circle::new(point, 5, colour) } else { Circle::new(point, 2, colour.filled()) }
            }))?;
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperRight)
            .label_font(("sans-serif", 18))
            .background_style(WHITE.mix(0.8))
            .draw()?;
        Ok(area.present()?)
    }
}
