"""From a pcap or pcapng file to the packets that each USB device was sent."""
