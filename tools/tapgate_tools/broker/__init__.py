"""The hub's side of MQTT: the carrier, a Mosquitto of its own, and Home Assistant."""
