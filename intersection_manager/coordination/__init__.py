"""An observation in, commands out: admission, departures, lane changes, storage and obstacles."""
