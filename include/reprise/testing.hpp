// SPDX-License-Identifier: BSL-1.0

#pragma once

#include <reprise/testing/loopback_provider.hpp>
#include <reprise/testing/manual_clock.hpp>
#include <reprise/testing/scripted_backend.hpp>
