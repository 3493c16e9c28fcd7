"""The published engine of Krislock, Malick and Roupin (2017). It only proposes."""
