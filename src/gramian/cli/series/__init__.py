"""The work behind ``fit``, ``forecast`` and ``backtest``, imported only when one of them runs."""
