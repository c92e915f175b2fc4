// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/telemetry/otlp_sink.hpp>
