//! The whole report as one page that needs no network.

use rayon::prelude::*;

use crate::error::Error;
use crate::escape::xml;
use crate::plot::{Figure, ONE_COLUMN};
use crate::results::{Manifest, StudyWarning};
use crate::table::Table;

fn heading(name: &str) -> String {
    name[..1].to_uppercase() + &name[1..].replace('-', " ")
}

pub(crate) fn table_section(table: &Table) -> String {
    let class = |text: bool| if text { "" } else { " class=\"number\"" };
    let columns: Vec<_> = table.shown().map(|column| (column, class(column.is_text()))).collect();
    let head: String = columns
        .iter()
        .map(|(column, class)| {
            format!("<th scope=\"col\"{class}><button>{}</button></th>", xml(&column.title))
        })
        .collect();
    let row = |row: usize| {
        let cells = columns.iter().map(|(column, class)| {
            let value = column.cells[row]
                .value()
                .map(|value| format!(" data-value=\"{:e}\"", value.clamp(f64::MIN, f64::MAX)));
            format!("<td{class}{}>{}</td>", value.unwrap_or_default(), xml(&column.cells[row].text()))
        });
        format!("<tr>{}</tr>\n", cells.collect::<String>())
    };
    format!(
        "<h3>{}</h3>\n<p class=\"caption\">{}</p>\n<div class=\"scroll\" tabindex=\"0\"><table id=\"{}\">\n<thead><tr>{head}</tr></thead>\n<tbody>\n{}</tbody></table></div>\n",
        heading(&table.name),
        xml(&table.caption),
        table.name,
        (0..table.rows()).map(row).collect::<String>()
    )
}

/// A wide figure is drawn again at one column, for narrow screens, if its panels can be rearranged.
fn figure_section(figure: &Figure) -> Result<String, Error> {
    let svg = |width: f64, class: &str| -> Result<String, Error> {
        Ok(format!(
            "<div class=\"{class}\">{}</div>",
            figure.draw(width)?.svg(&format!("{}-{class}", figure.name))
        ))
    };
    let drawings = match figure.width > ONE_COLUMN {
        true if !figure.can_narrow() => svg(figure.width, "whole")?,
        true => svg(figure.width, "wide")? + &svg(ONE_COLUMN, "narrow")?,
        false => svg(figure.width, "single")?,
    };
    Ok(format!(
        "<figure>{drawings}<figcaption class=\"caption\">{}</figcaption></figure>\n",
        xml(&figure.caption)
    ))
}

pub(crate) fn figure_sections(figures: &[Figure]) -> Result<String, Error> {
    figures.par_iter().map(figure_section).collect()
}

pub(crate) fn banner(heading: &str, message: &str) -> String {
    format!("<p class=\"warning\"><strong>{}</strong> {}</p>\n", xml(heading), xml(message))
}

/// The anchor and the title of a section.
pub(crate) type Heading = (&'static str, &'static str);
pub(crate) const FIGURES: Heading = ("figures", "Figures");
pub(crate) const TABLES: Heading = ("tables", "Tables");
pub(crate) const FAILURES: Heading = ("failures", "Failures and warnings");

/// The page of a study or of a fit. The introduction and the sections are HTML.
pub(crate) fn page(
    name: &str,
    introduction: &str,
    sections: [(Heading, String); 3],
    (settings_of, settings): (&str, &serde_json::Value),
) -> String {
    let links = sections.each_ref().map(|((anchor, title), _)| format!("<a href=\"#{anchor}\">{title}</a>"));
    let sections =
        sections.map(|((anchor, title), body)| format!("<h2 id=\"{anchor}\">{title}</h2>\n{body}\n"));
    format!(
        include_str!("page/template.html"),
        name = xml(name),
        style = include_str!("page/style.css"),
        script = include_str!("page/sort.js"),
        introduction = introduction,
        links = links.join(" "),
        sections = sections.concat(),
        settings_of = settings_of,
        settings = xml(&format!("{settings:#}")),
    )
}

pub(crate) fn study_page(manifest: &Manifest, figures: &[Figure], tables: &[Table]) -> Result<String, Error> {
    let Manifest { tsbench, seed, runs, machine, command, .. } = manifest;
    let summary = format!("tsbench {tsbench}, seed {seed}, {runs} runs, on {machine}. To reproduce it:");
    let mut introduction = format!("<p>{}</p>\n<pre>{}</pre>\n", xml(&summary), xml(command));
    for StudyWarning { code, message } in &manifest.warnings {
        introduction += &banner(&format!("Warning ({code}):"), &format!("{message}."));
    }
    let mut results =
        "<p>Select a column's title to sort by it. A wide table scrolls sideways.</p>\n".to_owned();
    let mut problems = "<p>No run failed, and none raised a warning.</p>".to_owned();
    for table in tables {
        match table.name.as_str() {
            "problems" => problems = table_section(table),
            _ => results += &table_section(table),
        }
    }
    let sections = [(FIGURES, figure_sections(figures)?), (TABLES, results), (FAILURES, problems)];
    Ok(page(&manifest.name, &introduction, sections, ("The experiment", &manifest.settings)))
}
