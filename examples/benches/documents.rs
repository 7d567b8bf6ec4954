//! Real crates on realistic documents: serde_json on a shop's orders, and regex on an access log.

mod json {
    use stillwatch::State;
    use stillwatch_examples::orders::{self, Export};

    const ORDERS: u64 = 200;

    #[stillwatch::bench]
    fn parse(state: &mut State) -> serde_json::Result<()> {
        let text = serde_json::to_string_pretty(&orders::export(ORDERS))?;
        state.bytes(text.len());
        state.iter(|| serde_json::from_str::<Export>(&text).expect("it was just written"));
        Ok(())
    }

    #[stillwatch::bench(fixture = orders::export(ORDERS))]
    fn write(export: &Export) -> serde_json::Result<String> {
        serde_json::to_string(export)
    }

    #[stillwatch::bench(fixture = orders::export(ORDERS))]
    fn revenue(state: &mut State, export: &Export) {
        state.items(ORDERS as usize);
        state.iter(|| orders::revenue_by_country(export));
    }

    #[stillwatch::bench(fixture = orders::export(ORDERS))]
    fn packing_slips(export: &Export) -> Vec<String> {
        orders::packing_slips(export)
    }
}

mod regex {
    use stillwatch::State;
    use stillwatch_examples::access_log::{Reader, log};

    const LINES: usize = 300;

    #[stillwatch::bench]
    fn compile() -> Result<Reader, regex::Error> {
        Reader::new()
    }

    #[stillwatch::bench]
    fn server_errors(state: &mut State) -> Result<(), regex::Error> {
        let (reader, log) = (Reader::new()?, log(LINES));
        state.bytes(log.len());
        state.iter(|| reader.server_errors(&log));
        Ok(())
    }

    #[stillwatch::bench]
    fn bytes_by_path(state: &mut State) -> Result<(), regex::Error> {
        let (reader, log) = (Reader::new()?, log(LINES));
        state.items(LINES);
        state.iter(|| reader.bytes_by_path(&log));
        Ok(())
    }
}

stillwatch::main!();
