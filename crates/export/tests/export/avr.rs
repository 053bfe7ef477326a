//! The C in single precision on an 8-bit AVR, where `double` has 32 bits, `size_t` has 16, and libm has gaps.

use std::process::Command;

use ts_export::{Error, Precision};

use crate::{cases, command, strict, translated, written};

const DEVICE: &str = "atmega1284p";
/// Its RAM, which holds the tables too.
const RAM_BYTES: usize = 16 * 1024;

#[test]
#[ignore = "needs gcc, gcc-avr, avr-libc and simavr"]
fn every_kind_of_stage_compiles_and_passes_its_self_test_where_it_fits() {
    let compiler = format!("avr-gcc -mmcu={DEVICE} -Os");
    let mut ran = 0;
    for case in cases::all() {
        let export = match translated(case, Precision::Single).checked_on(&case.records()) {
            Err(Error::Inaccurate(_)) => continue,
            other => other.unwrap(),
        };
        let folder = written(&export);
        let folder = folder.path();
        // avr-libc's functions of floats are those of its doubles.
        command(
            folder,
            &strict(&compiler, "-Wno-double-promotion -Wno-float-conversion -DTS_NO_MAIN -c ts.c ts_test.c"),
        );
        std::fs::write(folder.join("start.c"), include_str!("avr_start.c")).unwrap();
        let sizes = command(folder, "avr-size --totals ts.o ts_test.o -A");
        let constants = sizes.lines().filter(|line| line.starts_with(".rodata") || line.starts_with(".data"));
        let bytes: usize =
            constants.map(|line| line.split_whitespace().nth(1).unwrap().parse::<usize>().unwrap()).sum();
        if bytes + export.stack_bytes > RAM_BYTES {
            println!("{}: compiles, and its {bytes} bytes of tables and records do not fit", case.name);
            continue;
        }
        command(folder, &format!("{compiler} ts.o ts_test.o start.c -lm -o firmware"));
        let arguments = ["-m", DEVICE, "-f", "16000000", "firmware"];
        let output = Command::new("simavr").args(arguments).current_dir(folder).output().unwrap();
        let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        assert!(said.contains("passed"), "{}: {said}", case.name);
        ran += 1;
    }
    println!("{ran} of {} estimators ran", cases::all().len());
    assert!(2 * ran > cases::all().len());
}

/// Here, where there is a libm to compare with.
#[test]
#[ignore = "needs gcc"]
fn the_functions_that_avr_libc_lacks_are_right_to_single_precision() {
    let program = [
        "#include <float.h>\n#include <math.h>\n#define __AVR__\ntypedef float real;",
        include_str!("../../c/avr.c"),
        "static int differs(float own, double right) { return fabs(own - right) > 4e-6 * fabs(right); }
        int main(void) {
            for (float x = -6; x < 6; x += 0.001f) {
                if (differs(erff(x), erf(x)) || differs(erfcf(x), erfc(x))) return 1;
            }
            for (float x = 1e-30f; x < 1e30f; x *= 1.01f) {
                if (differs(log1pf(x), log1p(x)) || differs(asinhf(-x), asinh(-x))) return 2;
                if (x < 1 && (differs(log1pf(-x), log1p(-x)) || differs(atanhf(-x), atanh(-x)))) return 3;
            }
            return 0;
        }",
    ];
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("main.c"), program.join("\n")).unwrap();
    command(folder.path(), "gcc -std=c99 main.c -lm -o main");
    command(folder.path(), "./main");
}
