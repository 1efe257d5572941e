//! The flags that limit a command.

use std::time::Duration;

use crate::Budget;
use crate::cli::output::progress;
use crate::cli::signals;

#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Limits {
    /// Stop after this long, such as 90s, 5m or 2h
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub(crate) time_limit: Option<Duration>,
    /// Stay under this much memory, such as 500M or 2G [default: most of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub(crate) max_memory: Option<u64>,
    /// Use this many threads [default: all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub(crate) threads: Option<u16>,
}

impl Limits {
    /// A budget whose time starts now, which shows progress, and which a signal ends.
    pub(crate) fn budget(&self) -> Budget {
        let mut budget = Budget::new();
        if let Some(limit) = self.time_limit {
            budget = budget.with_time_limit(limit);
        }
        if let Some(bytes) = self.max_memory {
            budget = budget.with_max_memory(bytes);
        }
        if let Some(threads) = self.threads {
            budget = budget.with_threads(threads.into());
        }
        progress::attach(signals::interruptible(budget))
    }
}

/// Reads `90s`, `1h 30m`, or a bare number of seconds.
pub fn duration(text: &str) -> Result<Duration, String> {
    match text.trim().parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text.trim()).ok(),
    }
    .ok_or_else(|| "expected a time such as 90s, 5m or 2h".to_owned())
}

/// Reads `2G`, `1.5GiB` or `200MB`, all in powers of 1024, or a bare number of bytes.
pub fn size(text: &str) -> Result<u64, String> {
    let text = text.trim().to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let unit = unit.strip_suffix("IB").or(unit.strip_suffix('B')).unwrap_or(unit);
    let power = ["", "K", "M", "G", "T"].iter().position(|&known| known == unit);
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024f64.powi(power as i32)) as u64),
        _ => Err("expected a size such as 500M or 2G".to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_and_times_read_as_people_type_them() {
        assert_eq!(["2G", "1.5 gib", "200MB", "4096"].map(size), [2 << 30, 3 << 29, 200 << 20, 4096].map(Ok));
        assert!(["", "G", "-1M", "0", "2X"].iter().all(|text| size(text).is_err()));
        assert_eq!(
            ["90s", "5m", "2h", "7"].map(duration),
            [90, 300, 7200, 7].map(|seconds| Ok(Duration::from_secs(seconds)))
        );
        assert!(["", "-1", "soon", "inf"].iter().all(|text| duration(text).is_err()));
    }
}
