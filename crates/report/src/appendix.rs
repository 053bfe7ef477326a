//! A LaTeX document with every table and figure.

use crate::escape::latex;
use crate::plot::Figure;
use crate::results::Manifest;
use crate::table::{Table, breakable};

pub(crate) const PREAMBLE: &str = r"\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern}
\usepackage{booktabs}
\usepackage{graphicx}
\usepackage[textwidth=7.2in, vmargin=0.8in]{geometry}
% Shrinks a table that is wider than the text.
\newcommand{\fitwidth}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{#1}}
\renewcommand{\topfraction}{0.95}
\renewcommand{\textfraction}{0.05}
\renewcommand{\floatpagefraction}{0.8}
\setcounter{topnumber}{5}
\setcounter{totalnumber}{5}
\extrafloats{1000}
\ifdefined\pdfminorversion \pdfminorversion=7 \pdfsuppresswarningpagegroup=1 \fi
\sloppy
\begin{document}
\appendix
";

/// Lines of a table that fit on a page.
const PAGE_LINES: usize = 45;

fn table_floats(table: &Table) -> String {
    let lines = |row: usize| {
        table.shown().map(|column| column.cells[row].text().chars().count().div_ceil(24)).max().unwrap_or(1)
    };
    let step = (PAGE_LINES / (0..table.rows()).map(lines).max().unwrap_or(1)).max(1);
    let float = |start: usize| {
        let caption = match start {
            0 => format!("\\caption{{{}}}\\label{{tab:{}}}", breakable(&table.caption), table.name),
            _ => r"\addtocounter{table}{-1}\caption{Continued.}".to_owned(),
        };
        let body = match table.rows() <= step {
            true => format!("\\input{{tables/{}.tex}}", table.name),
            false => table.latex(start..table.rows().min(start + step)),
        };
        format!(
            "\\begin{{table}}[!htbp]\n\\centering\\small\n{caption}\n\\smallskip\n\\fitwidth{{{body}}}\n\\end{{table}}\n\n"
        )
    };
    (0..table.rows()).step_by(step).map(float).collect()
}

fn figure_float(Figure { name, caption, .. }: &Figure) -> String {
    let caption = breakable(caption);
    format!(
        "\\begin{{figure}}[!htbp]\n\\centering\n\\includegraphics{{figures/{name}.pdf}}\n\\caption{{{caption}}}\\label{{fig:{name}}}\n\\end{{figure}}\n\n"
    )
}

/// The appendix of a study or of a fit. The introduction is LaTeX.
pub(crate) fn document(name: &str, introduction: &str, figures: &[Figure], tables: &[Table]) -> String {
    let floats: String = tables.iter().map(table_floats).chain(figures.iter().map(figure_float)).collect();
    format!("{PREAMBLE}\\section{{{}}}\n\n{introduction}{floats}\\end{{document}}\n", breakable(name))
}

pub(crate) fn of_study(manifest: &Manifest, figures: &[Figure], tables: &[Table]) -> String {
    let (version, seed) = (latex(&manifest.tsbench), manifest.seed);
    let introduction = format!(
        "Results of tsbench {version} with the seed {seed}. All estimators see the same records.\n\n"
    );
    document(&manifest.name, &introduction, figures, tables)
}
