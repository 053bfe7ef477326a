//! What holds for any file.

use proptest::prelude::*;

use super::*;

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn written_numbers_are_read_exactly(
        rows in prop::collection::vec([prop::num::f64::NORMAL; 2], 1..12),
        separator in prop::sample::select(vec![",", ";", "\t", "  "]),
    ) {
        let text: String = rows.iter().map(|[u, y]| format!("{u:e}{separator}{y:e}\n")).collect();
        let column = |k: usize| rows.iter().map(|row| row[k]).collect::<Vec<_>>();
        prop_assert_eq!(read(text), Ok(Record::new(&[column(0)], &[column(1)]).unwrap()));
    }

    /// A quotation mark keeps a row from the fast path, and changes nothing else.
    #[test]
    fn plain_rows_are_read_as_quoted_ones_are(
        rows in prop::collection::vec(["-?[0-9]{1,3}(M[0-9]{1,3})?", "-?[0-9]{0,2}M?[0-9]{0,3}(e-?[0-9])?|NA|nan|inf|1M2M3| 4|x", "[a-z]|[0-9]"], 1..9),
        (separator, mark) in prop::sample::select(vec![(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
        line_end in prop::sample::select(vec!["\n", "\r\n", " \n", "\n\n"]),
    ) {
        let read = |quote: &str| {
            let line = |[u, y, note]: &[String; 3]| format!("{u}S{y}S{quote}{note}{quote}{line_end}");
            let body: String = rows.iter().map(line).collect();
            let text = format!("uSySnote\n{}{body}", "1M5S2M5Sa\n".repeat(20));
            format!("{:?}", read_with(text.replace('S', separator).replace('M', mark), &Layout::default()))
        };
        prop_assert_eq!(read(""), read("\""));
    }

    #[test]
    fn any_text_gives_finite_values_or_an_error(text in "([0-9uyeD.,;\t\"#é− +-]{0,9}[\r\n]){0,8}") {
        assert_sound(text.as_bytes());
    }

    #[test]
    fn any_times_increase_or_are_an_error(times in prop::collection::vec("[0-9]{1,8}([-/:.T Z+][0-9]{0,4}){0,7}", 1..4)) {
        let text: String = times.iter().map(|time| format!("{time},1,2\n")).collect();
        assert_sound(format!("t,u,y\n{text}").as_bytes());
    }

    #[test]
    fn any_bytes_give_finite_values_or_an_error(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
        assert_sound(&bytes);
    }

    #[test]
    fn a_damaged_binary_file_gives_finite_values_or_an_error(
        name in prop::sample::select(BINARY.to_vec()),
        changes in prop::collection::vec(any::<(prop::sample::Index, u8)>(), 1..4),
        end in prop::option::weighted(0.2, any::<prop::sample::Index>()),
    ) {
        let mut bytes = sample(name);
        changes.iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        bytes.truncate(end.map_or(usize::MAX, |end| end.index(bytes.len())));
        assert_sound(&bytes);
    }
}

fn assert_sound(bytes: &[u8]) {
    for layout in [Layout::default(), Layout { time: Some("1".to_owned()), ..Layout::default() }] {
        match read_with(bytes, &layout) {
            Ok(Reading { record, .. }) => {
                assert!(record.input(0).iter().all(|value| value.is_finite()));
                assert!(!record.output(0).iter().any(|value| value.is_infinite()));
                assert!(record.times().is_none_or(|times| times.is_sorted_by(|early, late| early < late)));
            }
            Err(message) => assert!(!message.is_empty()),
        }
    }
}
